"""The sharp bound and the total bound."""
