"""Modal control of multivariable plants (Bańka and Dworak), in state space and by fractions."""
