"""The tests of the native code, under AddressSanitizer and UndefinedBehaviorSanitizer."""
