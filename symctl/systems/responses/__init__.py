"""Responses in time and in frequency. NumPy is loaded only when one is computed."""

from .frequency import FrequencyResponse, frequency_response
from .time import TimeResponse, impulse_response, simulate, step_response

__all__ = [
    "FrequencyResponse",
    "TimeResponse",
    "frequency_response",
    "impulse_response",
    "simulate",
    "step_response",
]
