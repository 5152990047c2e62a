// Bytes arrived that the receiver could not accept as TLS.
import { Alert, describeAlert } from '../protocol/alerts.js';
import { otherSide } from '../protocol/events.js';
import { nameOf } from '../protocol/named.js';
import { alertName, ending, lastState } from './phrases.js';
import type { Finding, Rule, Scene } from './scene.js';

const CONTENT_NAMES: Readonly<Record<number, string>> = {
  20: 'change_cipher_spec',
  21: 'alert',
  22: 'handshake',
  23: 'encrypted',
};

export const damageRules: Rule[] = [corruptRecord, failedProof];

function corruptRecord(scene: Scene): Finding | null {
  const { failure, alert } = scene;
  const record = failure.type === 'bad-record' ? failure : null;
  const named =
    alert && [Alert.bad_record_mac, Alert.decryption_failed, Alert.record_overflow].some((id) => id === alert.id);
  const sender = record?.from ?? (named ? otherSide(alert.from) : null);
  if (!sender) return null;
  const noticer = record && scene.report.role === null ? 'tlswhy' : `The ${otherSide(sender)}`;
  const kind = CONTENT_NAMES[record?.contentType ?? 0];
  return {
    cause: 'record-corrupt',
    certainty: 'certain',
    summary: `A record from the ${sender} was damaged on its way to the ${otherSide(sender)}.`,
    evidence: [
      record?.problem === 'rejected' &&
        `${noticer} noticed: the ${sender}'s ${kind} record of ${record.length} bytes failed its integrity check.`,
      record?.problem === 'malformed' &&
        `${noticer} noticed: the ${sender}'s next bytes were no valid record (type ${record.contentType}, length ${record.length}).`,
      !record && `${noticer} noticed, on a record ${scene.done ? 'after' : 'of'} the handshake.`,
      ending(scene),
      !scene.done && 'A change to an earlier, unencrypted handshake message shows in the same way.',
      lastState(scene),
    ],
  };
}

function failedProof(scene: Scene): Finding | null {
  const { alert } = scene;
  if (alert?.id !== Alert.decrypt_error) return null;
  return {
    cause: 'record-corrupt',
    certainty: 'likely',
    summary: `The ${alert.from} could not verify the ${otherSide(alert.from)}'s signature or Finished message.`,
    evidence: [
      ending(scene),
      'Either a handshake record was changed on the way, or a key does not belong to its certificate.',
      lastState(scene),
    ],
    alternatives: [alert.from === 'client' ? 'server-cert-rejected' : 'client-cert-rejected'],
  };
}

/** The last resort for an alert that our own engine sent, or that followed a message which we too find malformed. */
export function protocolViolation(scene: Scene): Finding | null {
  const { alert, report } = scene;
  const message = scene.last('message');
  const sender = alert ? otherSide(alert.from) : report.role && otherSide(report.role);
  const malformed = message?.from === sender ? message?.malformed : undefined;
  const ours = alert ? alert.from === report.role && alert.id !== Alert.internal_error : scene.failure.type === 'state';
  if (!sender || (!ours && !malformed) || (report.role === 'client' && !report.offered)) return null;
  const error = report.events.find((event) => event.type === 'error');
  return {
    cause: 'protocol-violation',
    certainty: malformed ? 'certain' : 'likely',
    summary: `The ${sender} sent something that the ${otherSide(sender)} cannot accept as TLS.`,
    evidence: [
      message && malformed && `The ${sender}'s ${nameOf(message)} is malformed: ${malformed}.`,
      alert && `The ${alert.from} answered with ${alertName(alert)}. ${describeAlert(alert.id)?.meaning ?? ''}`.trim(),
      error?.message && `OpenSSL's reason: ${error.message}.`,
      lastState(scene),
    ],
    alternatives: ['record-corrupt'],
  };
}
