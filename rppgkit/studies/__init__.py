"""The papers' two case studies: deepfakes and re-identification."""
