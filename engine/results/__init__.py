"""What is stored: results, the manifest and the reporting templates (QRTs)."""
