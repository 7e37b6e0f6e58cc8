"""Item models: their parameters, probabilities, information and expected scores."""
