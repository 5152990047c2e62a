import type { Side } from '../protocol/events.js';
import { Message } from '../protocol/registries.js';

/** Stands for a ChangeCipherSpec, which OpenSSL's state machine treats as a message. */
export const CHANGE_CIPHER_SPEC = -1;

type Names = readonly [written: string, read: string];

const old = (written: string, read: string = written): Names => [
  `SSLv3/TLS write ${written}`,
  `SSLv3/TLS read ${read}`,
];
const tls13 = (name: string): Names => [`TLSv1.3 write ${name}`, `TLSv1.3 read ${name}`];

const COMMON = { [CHANGE_CIPHER_SPEC]: old('change cipher spec'), [Message.finished]: old('finished') };

/** What OpenSSL calls the state of each message: on the side that sends it, and on the other. */
export const STATE_NAMES: Readonly<Record<Side, Readonly<Record<number, Names>>>> = {
  client: {
    ...COMMON,
    [Message.client_hello]: old('client hello'),
    [Message.end_of_early_data]: tls13('end of early data'),
    [Message.certificate]: old('client certificate'),
    [Message.compressed_certificate]: tls13('client compressed certificate'),
    [Message.certificate_verify]: old('certificate verify'),
    [Message.client_key_exchange]: old('client key exchange'),
    [Message.key_update]: tls13('client key update'),
    [Message.next_protocol]: old('next proto'),
  },
  server: {
    ...COMMON,
    [Message.hello_request]: old('hello request'),
    [Message.server_hello]: old('server hello'),
    [Message.hello_retry_request]: old('server hello'),
    [Message.new_session_ticket]: old('session ticket', 'server session ticket'),
    [Message.encrypted_extensions]: tls13('encrypted extensions'),
    [Message.certificate]: old('certificate', 'server certificate'),
    [Message.compressed_certificate]: tls13('server compressed certificate'),
    [Message.certificate_status]: old('certificate status'),
    [Message.server_key_exchange]: old('key exchange', 'server key exchange'),
    [Message.certificate_request]: old('certificate request', 'server certificate request'),
    [Message.server_hello_done]: old('server done'),
    [Message.certificate_verify]: tls13('server certificate verify'),
    [Message.key_update]: tls13('server key update'),
  },
};

export const PENDING_EARLY_DATA_END = 'TLSv1.3 pending early data end';
