"""The search over periods. (A package named ``search`` would hide the function of that name.)"""
