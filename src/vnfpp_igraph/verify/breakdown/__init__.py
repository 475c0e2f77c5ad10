"""Why a placement scores as it does. None of this is worked out unless it is asked for."""
