// Prints each state and alert of one connection as it happens, in the words of `openssl s_client -state`.
// Usage: node trace.js HOST PORT
import { isIP } from 'node:net';
import { connect, createSecureContext, type TLSSocket } from 'node:tls';
import * as ssl from 'tlswhy';

function describe(socket: TLSSocket, where: number, ret: number): string | null {
  if (where & ssl.SSL_CB_ALERT) {
    const direction = where & ssl.SSL_CB_WRITE ? 'write' : 'read';
    return `SSL3 alert ${direction}:${ssl.SSL_alert_type_string_long(ret)}:${ssl.SSL_alert_desc_string_long(ret)}`;
  }
  const call = where & ssl.SSL_ST_ACCEPT ? 'SSL_accept' : 'SSL_connect';
  const state = ssl.SSL_state_string_long(socket);
  if (where & ssl.SSL_CB_LOOP) return `${call}:${state}`;
  // A negative exit in any other state only means that the engine is waiting for the peer.
  return where & ssl.SSL_CB_EXIT && state === 'error' ? `${call}:error in ${state}` : null;
}

const [host = 'localhost', port = '8443'] = process.argv.slice(2);
const secureContext = createSecureContext();
ssl.SSL_CTX_set_info_callback(secureContext, (socket: TLSSocket, where: number, ret: number): void => {
  const line = describe(socket, where, ret);
  if (line) console.log(line);
});

const socket = connect({ host, port: Number(port), servername: isIP(host) ? undefined : host, secureContext });
socket.on('secureConnect', () => socket.end()).resume();
socket.on('error', (error: NodeJS.ErrnoException): void => {
  console.error(`failed: ${error.code}`);
  process.exitCode = 1;
});
