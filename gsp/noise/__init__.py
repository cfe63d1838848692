"""The noise models of Section IV-B. One definition serves theory and simulation."""

from gsp.noise._models import FrequencyNoise, Noise, ObservationNoise, RoundNoise, SignalNoise

__all__ = ["FrequencyNoise", "Noise", "ObservationNoise", "RoundNoise", "SignalNoise"]
