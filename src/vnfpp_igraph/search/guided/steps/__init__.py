"""The compiled steps that change the state."""
