"""The stages of a study after its file is fetched. Each public function is one job."""
