import type { Starttls } from '../input/target.js';
import type { Dialogue } from './dialogue.js';

type Upgrade = (dialogue: Dialogue, host: string) => Promise<void>;

const LINE = /\n/;
/** A reply ends at the first line whose code has no hyphen after it; or at once, if it has no code at all. */
const NUMBERED_REPLY = /(^|\n)\d{3}( [^\n]*|\r)?\n|^\D[^\n]*\n/;

/** Each resolves when the next byte on the socket is to be a ClientHello. */
export const UPGRADES: Readonly<Record<Starttls, Upgrade>> = {
  smtp: mail('EHLO'),
  lmtp: mail('LHLO'),

  // RFC 4217 §4.
  async ftp(dialogue: Dialogue): Promise<void> {
    await expect(dialogue, null, NUMBERED_REPLY, /^220/);
    await expect(dialogue, 'AUTH TLS', NUMBERED_REPLY, /^234/);
  },

  // RFC 2595 §3.1.
  async imap(dialogue: Dialogue): Promise<void> {
    await expect(dialogue, null, LINE, /^\* OK/i);
    await expect(dialogue, 'a1 STARTTLS', /(^|\n)[^*][^\n]*\n/, /^a1 OK/im);
  },

  // RFC 2595 §4.
  async pop3(dialogue: Dialogue): Promise<void> {
    await expect(dialogue, null, LINE, /^\+OK/);
    await expect(dialogue, 'STLS', LINE, /^\+OK/);
  },

  // RFC 6120 §5.4.
  async xmpp(dialogue: Dialogue, host: string): Promise<void> {
    const namespaces = "xmlns='jabber:client' xmlns:stream='http://etherx.jabber.org/streams'";
    dialogue.send(`<?xml version='1.0'?><stream:stream to='${host}' version='1.0' ${namespaces}>`);
    const features = await dialogue.text(
      'its stream features',
      /<\/(stream:)?(features|error|stream)>|<(stream:)?features\s*\/>/,
    );
    if (!features.includes('<starttls')) throw dialogue.refusal('does not offer STARTTLS');
    dialogue.send("<starttls xmlns='urn:ietf:params:xml:ns:xmpp-tls'/>");
    const answer = await dialogue.text('an answer to STARTTLS', /<(proceed|failure)[^>]*\/>|<\/(proceed|failure)>/);
    if (!answer.includes('<proceed')) throw dialogue.refusal('refused STARTTLS', answer);
  },

  // RFC 4511 §4.14: an ExtendedRequest with message id 1.
  async ldap(dialogue: Dialogue): Promise<void> {
    dialogue.send(Buffer.concat([Buffer.from('301d02010177188016', 'hex'), Buffer.from('1.3.6.1.4.1.1466.20037')]));
    const response = await dialogue.bytes('an answer to StartTLS', berLength);
    // The result code is the message's first ENUMERATED, of one byte.
    const marker = response.indexOf('0a01', response.indexOf(0x78), 'hex');
    const result = response[0] === 0x30 && marker >= 0 ? response[marker + 2] : undefined;
    if (result !== 0)
      throw dialogue.refusal(result ? `refused StartTLS with result code ${result}` : 'did not answer in LDAP');
  },

  // PostgreSQL's SSLRequest.
  async postgres(dialogue: Dialogue): Promise<void> {
    dialogue.send(Buffer.from('0000000804d2162f', 'hex'));
    const answer = String(await dialogue.bytes('an answer to SSLRequest', () => 1));
    if (answer !== 'S')
      throw dialogue.refusal(
        answer === 'N' ? 'answered SSLRequest with "N": it has `ssl` off' : 'did not answer as PostgreSQL',
      );
  },

  // MySQL's initial handshake packet, and the SSLRequest that answers it.
  async mysql(dialogue: Dialogue): Promise<void> {
    const [PROTOCOL_10, CLIENT_SSL, CLIENT_PROTOCOL_41, CLIENT_SECURE_CONNECTION] = [10, 0x0800, 0x0200, 0x8000];
    const packet = await dialogue.bytes('its greeting', (bytes) =>
      bytes.length < 4 ? null : bytes[3] === 0 ? 4 + bytes.readUIntLE(0, 3) : 4,
    );
    const capabilitiesAt = packet.indexOf(0, 5) + 14;
    if (packet[4] !== PROTOCOL_10 || capabilitiesAt + 2 > packet.length) {
      throw dialogue.refusal('did not greet as MySQL', packet[4] === 0xff ? packet.toString('latin1', 7) : '');
    }
    if (!(packet.readUInt16LE(capabilitiesAt) & CLIENT_SSL))
      throw dialogue.refusal('does not offer TLS in its greeting');
    const request = Buffer.alloc(36);
    request.set([32, 0, 0, 1]);
    request.writeUInt32LE(CLIENT_SSL | CLIENT_PROTOCOL_41 | CLIENT_SECURE_CONNECTION, 4);
    request.writeUInt32LE(1 << 24, 8); // largest packet
    request.writeUInt8(45, 12); // utf8mb4
    dialogue.send(request);
  },
};

/** RFC 3207 §4, RFC 2033 §4.1. */
function mail(hello: string): Upgrade {
  return async (dialogue: Dialogue): Promise<void> => {
    await expect(dialogue, null, NUMBERED_REPLY, /^220/);
    await expect(dialogue, `${hello} tlswhy.invalid`, NUMBERED_REPLY, /^250/);
    await expect(dialogue, 'STARTTLS', NUMBERED_REPLY, /^220/);
  };
}

/** Sends a command, or with null awaits the greeting. */
async function expect(dialogue: Dialogue, command: string | null, end: RegExp, good: RegExp): Promise<void> {
  if (command) dialogue.send(`${command}\r\n`);
  const reply = await dialogue.text(command ? `an answer to ${command}` : 'its greeting', end);
  if (!good.test(reply)) throw dialogue.refusal(command ? `refused ${command}` : 'gave an unexpected greeting', reply);
}

function berLength(bytes: Buffer): number | null {
  const first = bytes[1];
  if (first === undefined || first < 0x80) return first === undefined ? null : 2 + first;
  const width = first & 0x7f;
  if (width === 0 || width > 4) return 2;
  return bytes.length < 2 + width ? null : 2 + width + bytes.readUIntBE(2, width);
}
