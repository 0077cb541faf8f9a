/** As the prover proxy writes it: both fields are base64 of 32-byte little-endian words. */
export interface Proof {
  proof: string;
  final_pair: string;
}

export interface ProofJob {
  /** Names the proof, and its file: the L2 block's hash, or a digest of the trace. Equal keys are one job. */
  key: string;
  summary: string;
  /**
   * Where the trace comes from. A file lies in the proof folder of the process that polls `taskQueue`; that is how
   * the proxy's traces stay out of histories.
   */
  source: { l2Block: number } | { traceFile: string; taskQueue: string };
  /** Unix seconds; the earliest goes first. */
  deadline: number;
  /** The job is dropped this long after it was asked for. */
  secondsLeft: number;
  /** The digest of a proof that was rejected, and so must not be served again. */
  rejected?: string;
  /** The workflow to tell. Commands leave it out and ask the prover instead. */
  replyTo?: string;
}

export type ProofResult = { key: string } & ({ proof: Proof; digest: string } | { failure: string });
