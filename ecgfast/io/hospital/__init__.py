"""The formats of resting ECG carts and Holter systems. No reader here looks at a patient's details."""
