/** What Kafka's errors mean for a caller. */
import { HeadraceError, messageOf, unavailable } from '../../../pipeline/errors.ts';
import { LinkError } from './kafkajs/link.ts';

/** A state of the cluster that is expected to pass, such as a partition with no leader. */
export class NotYet extends Error {
  override readonly name = 'NotYet';
}

/** Whether the error is one of these in Kafka's protocol, by kafkajs's names. */
export function isKafkaError(error: unknown, ...types: string[]): boolean {
  return error instanceof Error && 'type' in error && types.includes(String(error.type));
}

/** Whether the same request is worth sending again at once. */
export function isPassing(error: unknown): boolean {
  if (error instanceof LinkError || error instanceof NotYet) return true;
  if (error instanceof HeadraceError || !(error instanceof Error)) return false;
  return ('retriable' in error && error.retriable === true) || isKafkaError(error, 'BROKER_NOT_AVAILABLE');
}

/** The broker failed, or lost track of a producer. A new call, with a new producer, may well succeed. */
function isBrokerFault(error: unknown): boolean {
  return isKafkaError(
    error,
    'UNKNOWN',
    'KAFKAJS_UNKNOWN_ERROR_CODE',
    'OUT_OF_ORDER_SEQUENCE_NUMBER',
    'UNKNOWN_PRODUCER_ID',
    'INVALID_PRODUCER_ID_MAPPING',
    'TRANSACTION_COORDINATOR_FENCED',
  );
}

/** `doing` completes "Kafka refused to". */
export function toLogError(error: unknown, doing: string): unknown {
  if (isPassing(error) || isBrokerFault(error)) return unavailable('Kafka', error);
  if (!(error instanceof Error && 'type' in error)) return error;
  const reason = `${messageOf(error).replace(/\.$/, '')} (${String(error.type)})`;
  return new HeadraceError('log-refused', `Kafka refused to ${doing}: ${reason}.`, { cause: error });
}
