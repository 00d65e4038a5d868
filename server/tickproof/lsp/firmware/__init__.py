"""C and C++ files, where the setting `tickproof.firmware` names them."""
