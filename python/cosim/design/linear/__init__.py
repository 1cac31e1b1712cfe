"""Linear models with exact dead times: their responses, sampled forms, poles and zeros."""
