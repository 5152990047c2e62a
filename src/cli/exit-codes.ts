/** The handshake of `connect`, or the check of `doctor`, failed. */
export const EXIT_FAILED = 1;
/** Wrong usage, or input that cannot be read. */
export const EXIT_USAGE = 2;
