"""Beam selection and phase-only beamforming for a lens-array uplink."""
