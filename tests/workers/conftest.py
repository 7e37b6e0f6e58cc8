from tests.pipeline.fixtures import assembled, assembled_once, fresh

__all__ = ["assembled", "assembled_once", "fresh"]
