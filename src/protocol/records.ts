import { Content } from './registries.js';

export const RECORD_HEADER_LENGTH = 5;
/** RFC 5246 §6.2.3: the largest ciphertext of any version. */
export const MAX_RECORD_LENGTH = 2 ** 14 + 2048;

/** Whether a record can begin with this content type and major version. */
export function isRecordStart(type: number, major: number): boolean {
  return major === 3 && type >= Content.changeCipherSpec && type <= Content.heartbeat;
}
