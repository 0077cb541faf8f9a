/** No capacity, no permission, or a terminated instance: the operator hears of it at the first failure. */
export class MachineUnavailableError extends Error {
  override name = 'MachineUnavailableError';
}
