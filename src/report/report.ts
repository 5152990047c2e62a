// The report format. report.schema.json is generated from these types, and stored reports must keep opening:
// fields may be added, but never removed, renamed or made required.
import type { Offer } from '../protocol/client-hello.js';
import type { Event, Side } from '../protocol/events.js';
import type { Named } from '../protocol/named.js';
import type { LocalSettings } from '../protocol/source.js';

/** One connection, as plain JSON data. It holds no keys, tickets, PSK identities or application data. */
export interface Report {
  schema: 1;
  source: 'socket' | 'capture' | 'relay';
  /** Our side, for a socket. */
  role: Side | null;
  /** `192.0.2.1:443` or `[2001:db8::1]:443`. */
  client: string | null;
  server: string | null;
  /** The name or address that the client was told to reach, where that is known. */
  host: string | null;
  /** The name in the first ClientHello. */
  serverName: string | null;
  /** In ISO 8601. */
  startedAt: string;
  durations: Durations;
  /** `incomplete`: no verdict yet, or abandoned before there was one. */
  outcome: 'established' | 'failed' | 'incomplete';
  /** As negotiated, never the legacy field. */
  version: Named | null;
  cipherSuite: Named | null;
  group: Named | null;
  alpn: string | null;
  /** By session, ticket or pre-shared key. */
  resumed: boolean;
  /** From the first ClientHello. */
  offered: Offer | null;
  certificates: Certificates;
  /** Null if the server was not seen to ask for a client certificate. */
  certificateRequest: { authorities: readonly string[] } | null;
  /** Bytes of application data that each side sent; from a capture or relay, as encrypted. */
  data: { client: number; server: number };
  /** Our own settings, for a socket that failed. */
  local: LocalSettings | null;
  events: Event[];
  /** The index of the event at which the connection failed. */
  failedAt: number | null;
  /** The follow-up handshakes that `tlswhy connect` made. */
  probes: Probe[];
  /** What limits left out of this report; empty if it is whole. */
  truncated: string[];
  /** Null for a healthy connection. */
  diagnosis: Diagnosis | null;
}

/** In milliseconds. */
export interface Durations {
  /** Until the transport was connected. */
  connect: number | null;
  /** From the start of the first handshake to its end or failure. */
  handshake: number | null;
  /** Until the last event. */
  total: number;
}

export interface Certificates {
  /** The chain that the server sent, leaf first. */
  server: readonly Certificate[];
  client: readonly Certificate[];
  /** Issuers of a refused chain that were found in our own trust store. */
  stored: readonly Certificate[];
}

/** Fields that could not be read are null or empty. */
export interface Certificate {
  readonly subject: string;
  readonly issuer: string;
  readonly serialNumber: string | null;
  readonly notBefore: string | null;
  readonly notAfter: string | null;
  /** The DNS names and IP addresses that it is valid for. */
  readonly names: readonly string[];
  readonly fingerprint256: string;
  readonly key: { readonly type: string; readonly bits: number | null; readonly curve: string | null } | null;
  readonly signatureAlgorithm: string | null;
  readonly extendedKeyUsage: readonly string[];
  /** Where it says that its issuer can be fetched. tlswhy never fetches it. */
  readonly issuerUrls: readonly string[];
}

/** One follow-up handshake. */
export interface Probe {
  /** What was different from the first attempt. */
  varied: 'nothing' | 'size' | 'name' | 'groups' | 'signatures' | 'alpn' | 'suites' | 'version' | 'everything';
  description: string;
  /** The names that were put on offer in the varied field. */
  tried: string[];
  /** Of the ClientHello, in bytes. */
  length: number;
  /** `accepted`: a ServerHello came. `unreachable`: TLS did not begin. */
  result: 'accepted' | 'alert' | 'closed' | 'silence' | 'not-tls' | 'unreachable';
  alert: Named | null;
  /** What answered, if it was not TLS. */
  protocol: string | null;
  version: Named | null;
  cipherSuite: Named | null;
  group: Named | null;
}

export interface Diagnosis {
  cause: Cause;
  certainty: 'certain' | 'likely' | 'unknown';
  /** One sentence. */
  summary: string;
  evidence: string[];
  /** The best first. */
  fixes: string[];
  /** What the evidence does not rule out. */
  alternatives: Cause[];
}

/** Later releases may add causes. */
export type Cause =
  | 'server-not-tls'
  | 'client-not-tls'
  | 'version-mismatch'
  | 'no-shared-cipher'
  | 'no-shared-group'
  | 'no-shared-signature'
  | 'no-shared-alpn'
  | 'sni-missing'
  | 'sni-rejected'
  | 'server-cert-missing'
  | 'cert-expired'
  | 'cert-not-yet-valid'
  | 'cert-name-mismatch'
  | 'cert-self-signed'
  | 'cert-untrusted'
  | 'cert-chain-incomplete'
  | 'cert-wrong-purpose'
  | 'cert-revoked'
  | 'cert-invalid'
  | 'server-cert-rejected'
  | 'client-cert-missing'
  | 'client-cert-rejected'
  | 'legacy-renegotiation'
  | 'renegotiation-refused'
  | 'weak-key'
  | 'psk-rejected'
  | 'hello-too-large'
  | 'record-corrupt'
  | 'protocol-violation'
  | 'closed-by-peer'
  | 'timeout'
  | 'unreachable'
  | 'starttls-refused'
  | 'proxy-refused'
  | 'local-error'
  | 'peer-alert';
