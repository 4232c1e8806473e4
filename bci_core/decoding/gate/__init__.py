"""The self-paced gate, which tells control from rest."""
