"""The features of the shipped model, which weigh all leads together."""
