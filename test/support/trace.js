import * as ssl from 'tlswhy';

/** An info callback that keeps every call, and the lines that `openssl s_client -state` would print for them. */
export function tracer() {
  const calls = [];
  const lines = [];
  const callback = (socket, where, ret) => {
    const state = ssl.SSL_state_string_long(socket);
    const call = where & ssl.SSL_ST_CONNECT ? 'SSL_connect' : 'SSL_accept';
    calls.push({ socket, where, ret, state });
    if (where & ssl.SSL_CB_LOOP) lines.push(`${call}:${state}`);
    if (where & ssl.SSL_CB_EXIT && state === 'error') lines.push(`${call}:error in ${state}`);
    if (where & ssl.SSL_CB_ALERT) {
      const direction = where & ssl.SSL_CB_READ ? 'read' : 'write';
      lines.push(
        `SSL3 alert ${direction}:${ssl.SSL_alert_type_string_long(ret)}:${ssl.SSL_alert_desc_string_long(ret)}`,
      );
    }
  };
  const count = (where) => calls.filter((call) => call.where === where).length;
  return { callback, calls, lines, count, handshakes: () => count(ssl.SSL_CB_HANDSHAKE_DONE) };
}
