"""One module a command: `perform` goes from its options to its report, and the public function wraps that."""
