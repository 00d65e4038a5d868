"""From files to preprocessed text, which still knows where each part came from."""
