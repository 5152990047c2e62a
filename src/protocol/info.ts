// The bits of an info callback's `where`, with OpenSSL's names and values.

/** The engine acts as a client. */
export const SSL_ST_CONNECT = 0x1000;
/** The engine acts as a server. */
export const SSL_ST_ACCEPT = 0x2000;
/** `where & ~SSL_ST_MASK` leaves the role. */
export const SSL_ST_MASK = 0x0fff;

/** The state machine is about to leave the state that `SSL_state_string` names. A state can come more than once. */
export const SSL_CB_LOOP = 0x01;
/** The handshake function returned: `ret` is 1 when done, and -1 both when waiting for I/O and after an error. */
export const SSL_CB_EXIT = 0x02;
export const SSL_CB_READ = 0x04;
export const SSL_CB_WRITE = 0x08;
/** An alert was sent or received: `ret` is its level times 256, plus its description. */
export const SSL_CB_ALERT = 0x4000;
export const SSL_CB_READ_ALERT = 0x4004;
export const SSL_CB_WRITE_ALERT = 0x4008;
export const SSL_CB_ACCEPT_LOOP = 0x2001;
export const SSL_CB_ACCEPT_EXIT = 0x2002;
export const SSL_CB_CONNECT_LOOP = 0x1001;
export const SSL_CB_CONNECT_EXIT = 0x1002;
/** A handshake begins. Repeats for each renegotiation. */
export const SSL_CB_HANDSHAKE_START = 0x10;
/** A handshake is finished. Node checks the certificate after this, and a TLS 1.3 server can still refuse. */
export const SSL_CB_HANDSHAKE_DONE = 0x20;
