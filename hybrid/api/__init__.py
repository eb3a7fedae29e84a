"""One function a command. Input is checked here, and results are assembled and saved."""
