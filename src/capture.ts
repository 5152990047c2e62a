// tlswhy/capture: loads no addon and installs no hook.
export { type ReadCaptureOptions, readCapture } from './api/read-capture.js';
export type { ByteSource } from './input/chunks.js';
export type * from './types.js';
