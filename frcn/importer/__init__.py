"""A checkpoint from the ONNX export of anyone's FrCN. See docs/import.md."""
