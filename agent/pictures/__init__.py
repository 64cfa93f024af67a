"""Lives and waveforms, drawn for a page. Drawing needs the `train` extra."""
