"""What the samples say by themselves: noise, delay, DC, ESR and Q."""
