"""The weak forms, in UFL: elasticity, heat, the adjoint and the regularisation."""
