import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { SSL_CTX_set_info_callback, SSL_set_info_callback } from 'tlswhy';
import { CONVERSATIONS, playOpensslClient, settled, startOpensslServer } from '../support/conversations.js';
import { closed, connect, echo, tlsServer, until } from '../support/net.js';
import { needs, stateLines } from '../support/programs.js';
import { tracer } from '../support/trace.js';

/** s_client leaves without waiting for the answer to its close_notify; Node waits. */
const withoutAnswer = (lines) => lines.filter((line) => line !== 'SSL3 alert read:warning:close notify');

async function playNodeClient(talk, server) {
  let session;
  const play = async () => {
    const { callback, lines } = tracer();
    const socket = connect(server.port, { ...talk.nodeClient, session }).resume();
    SSL_set_info_callback(socket, callback);
    socket.on('session', (ticket) => {
      session = ticket;
    });
    await until(() => socket.destroyed || lines.some((line) => /read finished|fatal/.test(line)));
    await settled(() => lines);
    if (talk.fails) return socket.destroy() && lines;
    const before = lines.length;
    talk.nodeClientAct?.(socket);
    if (talk.serverKey) server.child.stdin.write(`${talk.serverKey}\n`);
    if (talk.serverKey || talk.nodeClientAct) await until(() => lines.length > before);
    await settled(() => lines);
    await closed(socket.end());
    return withoutAnswer(lines);
  };
  const first = await play();
  return talk.resume ? play() : first;
}

describe('the callback gives the lines of openssl -state', { concurrency: 4, ...needs('openssl') }, () => {
  for (const talk of CONVERSATIONS.filter(({ only }) => only !== 'server')) {
    test(`as a client, in ${talk.name}`, async (t) => {
      const server = await startOpensslServer(t, talk);
      const expected = await playOpensslClient(t, talk, server.port, () =>
        server.child.stdin.write(`${talk.serverKey}\n`),
      );
      assert.match(expected.join('\n'), talk.mark);
      assert.deepEqual(await playNodeClient(talk, server), expected);
    });
  }

  for (const talk of CONVERSATIONS.filter(({ only }) => only !== 'client')) {
    test(`as a server, in ${talk.name}`, async (t) => {
      const reference = await startOpensslServer(t, talk);
      await playOpensslClient(t, talk, reference.port, () => reference.child.stdin.write(`${talk.serverKey}\n`));
      await settled(() => stateLines(reference.stderr));

      const { callback, lines } = tracer();
      let accepted;
      const { server, port } = await tlsServer(t, { ...talk.pair, ...talk.nodeServer }, (socket) => {
        accepted = echo(socket);
      });
      SSL_CTX_set_info_callback(server, callback);
      assert.match((await playOpensslClient(t, talk, port, () => talk.nodeServerAct(accepted))).join('\n'), talk.mark);
      await settled(() => lines);
      // Whether a server answers a close_notify is its program's choice.
      const withoutGoodbye = (all) => all.filter((line) => line !== 'SSL3 alert write:warning:close notify');
      const expected = withoutGoodbye(stateLines(reference.stderr));
      // So is whether a resumed TLS 1.3 session gets a new ticket: s_server sends one, and Node need not.
      const tickets = (all) => all.filter((line) => line.endsWith('write session ticket')).length;
      if (talk.resume && tickets(expected) > tickets(lines))
        expected.splice(expected.lastIndexOf('SSL_accept:SSLv3/TLS write session ticket'), 1);
      assert.deepEqual(withoutGoodbye(lines), expected);
    });
  }
});
