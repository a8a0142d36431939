"""What every unit is made of: ports, balances, seeding and the routes by which IDAES starts it."""
