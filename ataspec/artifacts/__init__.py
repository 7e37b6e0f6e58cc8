"""The output folder: what each stage stored, whether it still holds, and replacing it safely."""
