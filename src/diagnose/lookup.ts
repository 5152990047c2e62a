// What can be said of an error's text alone, with no connection to look at.
import { ALERT_TABLE, type AlertDescription } from '../protocol/alert-table.js';
import { describeAlert } from '../protocol/alerts.js';
import type { Cause } from '../report/report.js';
import { CAUSES, type CauseInfo } from './causes.js';

export interface Explanation {
  alert: AlertDescription | null;
  notes: string[];
  /** The likeliest first. */
  causes: Array<{ cause: Cause } & CauseInfo>;
}

// biome-ignore format: a table
const BY_ALERT: Readonly<Record<number, readonly Cause[]>> = {
  10: ['protocol-violation'], 20: ['record-corrupt', 'psk-rejected'], 21: ['record-corrupt'], 22: ['server-not-tls', 'record-corrupt'],
  40: ['no-shared-cipher', 'no-shared-group', 'no-shared-signature', 'sni-missing', 'server-cert-missing', 'client-cert-missing'],
  41: ['client-cert-missing'], 42: ['server-cert-rejected', 'client-cert-rejected', 'client-cert-missing'], 43: ['cert-wrong-purpose'],
  44: ['cert-revoked'], 45: ['cert-expired'], 46: ['server-cert-rejected', 'client-cert-rejected'], 47: ['protocol-violation'],
  48: ['server-cert-rejected', 'client-cert-rejected'], 49: ['client-cert-rejected'], 50: ['closed-by-peer', 'protocol-violation'],
  51: ['record-corrupt', 'psk-rejected'], 70: ['version-mismatch'], 71: ['no-shared-cipher', 'weak-key'], 80: ['peer-alert'],
  86: ['version-mismatch'], 100: ['renegotiation-refused'], 112: ['sni-rejected', 'sni-missing'], 115: ['psk-rejected'],
  116: ['client-cert-missing'], 120: ['no-shared-alpn'],
};

/** Matched against the text in lower case, with spaces for underscores and hyphens, so a code and its message are one. */
// biome-ignore format: a table
const BY_TEXT: ReadonlyArray<readonly [RegExp, ...Cause[]]> = [
  [/wrong version number|packet length too long|record too long|not look like a tls handshake|unrecognized ssl message/, 'server-not-tls'],
  [/\bhttp request\b|https proxy request/, 'client-not-tls'],
  [/unsupported protocol|version too (low|high)|version or cipher mismatch|legacy sigalg/, 'version-mismatch'],
  [/no shared cipher|no cypher overlap|no cipher suites in common/, 'no-shared-cipher', 'no-shared-group', 'server-cert-missing'],
  [/no suitable key share|no (shared|suitable) groups/, 'no-shared-group'],
  [/no (shared|suitable) signature/, 'no-shared-signature', 'server-cert-missing'],
  [/invalid sni context/, 'server-cert-missing'],
  [/cert(ificate)? has expired|cert date invalid/, 'cert-expired'],
  [/cert(ificate)? (is )?not yet valid/, 'cert-not-yet-valid'],
  [/altname|hostname mismatch|common name invalid|no alternative certificate subject|certificate is valid for/, 'cert-name-mismatch'],
  [/self signed cert(ificate)? in (certificate )?chain|cert untrusted|authority invalid/, 'cert-untrusted'],
  [/self signed cert(?!(ificate)? in)/, 'cert-self-signed'],
  [/unable to verify (leaf|the first)/, 'cert-chain-incomplete', 'cert-untrusted'],
  [/unable to get (local )?issuer|signed by unknown authority|pkix path building/, 'cert-untrusted', 'cert-chain-incomplete'],
  [/invalid purpose|un(supported|suitable) certificate purpose/, 'cert-wrong-purpose'],
  [/cert(ificate)? revoked/, 'cert-revoked'],
  [/signature failure|invalid ca\b|path length|unable to get (certificate )?crl|crl has expired/, 'cert-invalid'],
  [/peer did not return a certificate/, 'client-cert-missing'],
  [/unsafe legacy renegotiation/, 'legacy-renegotiation'],
  [/tls renegotiation disabled|session attack/, 'renegotiation-refused'],
  [/key too (small|weak)|(md|algorithm) too weak|dh param(eter)? size|wrong signature type/, 'weak-key'],
  [/psk identity not found|binder does not verify/, 'psk-rejected'],
  [/bad record mac|decryption failed/, 'record-corrupt'],
  [/econnreset|epipe|socket hang up|socket disconnected|connection reset|unexpected eof|other side closed|und err socket|ssl error syscall/,
    'closed-by-peer', 'client-cert-rejected', 'server-cert-rejected', 'version-mismatch', 'hello-too-large'],
  [/timed ?out|timeout/, 'timeout', 'unreachable', 'hello-too-large'],
  [/econnrefused|enotfound|eai again|e(host|net)unreach|connection refused/, 'unreachable'],
  [/server does not support ssl/, 'starttls-refused'],
  [/tunneling socket could not/, 'proxy-refused'],
  [/no (protocols|ciphers) available|no cipher match/, 'local-error'],
];

/** For an alert's number or name, a cause, an error code, or pasted error text. Null if nothing in it is known. */
export function lookUp(input: string): Explanation | null {
  const text = input
    .toLowerCase()
    .replace(/[\s_-]+/g, ' ')
    .trim();
  const alert = findAlert(text) ?? null;
  const named = (Object.keys(CAUSES) as Cause[]).filter((cause) => cause.replaceAll('-', ' ') === text);
  const byText =
    named.length > 0 ? named : BY_TEXT.flatMap(([pattern, ...causes]) => (pattern.test(text) ? causes : []));
  const causes = [...new Set([...(BY_ALERT[alert?.id ?? -1] ?? []), ...byText])];
  const notes = [
    /sslv3|ssl3|tlsv1 alert/.test(text) && 'The "sslv3" or "tlsv1" in this text says nothing of the version in use.',
    alert &&
      /(sslv3|ssl\/tls|tlsv1\d?) alert|alert number|remote error|received/.test(text) &&
      'The peer sent this alert: the program that printed it was the one refused.',
    /\beproto\b/.test(text) &&
      'EPROTO says only that TLS failed while data was waiting to be written; the reason is in the rest of the message.',
    causes.length > 1 &&
      'The text alone does not settle which cause it is. `tlswhy connect HOST:PORT` or `tlswhy run -- COMMAND` can.',
  ].filter((note) => typeof note === 'string');
  if (!alert && causes.length === 0 && !/\beproto\b/.test(text)) return null;
  return { alert, notes, causes: causes.map((cause) => ({ cause, ...CAUSES[cause] })) };
}

function findAlert(text: string): AlertDescription | undefined {
  const number = /^(\d+|0x[\da-f]+)$/.exec(text) ?? /alert(?: number| description| code)?[ :=#(]+(\d+)\b/.exec(text);
  if (number) return describeAlert(Math.min(Number(number[1]), 0xffff));
  const mentioned = (words: string): boolean =>
    text === words || (/alert|tls|ssl/.test(text) && new RegExp(`\\b${words}\\b`).test(text));
  // The longest name wins: "bad certificate" is the start of two others.
  return ALERT_TABLE.filter(({ name }) => mentioned(name.replaceAll('_', ' '))).sort(
    (a, b) => b.name.length - a.name.length,
  )[0];
}
