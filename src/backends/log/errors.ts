/** The failures that every log reports in the same words. */
import { HeadraceError } from '../../pipeline/errors.ts';
import type { Position } from './log.ts';

/** Retriable, because resources may be applied in any order. */
export function topicMissing(topic: string, partition?: number): HeadraceError {
  const message = partition === undefined ? 'does not exist' : `has no partition ${partition}`;
  return new HeadraceError('topic-missing', `Topic ${topic} ${message}.`, { retriable: true });
}

export function partitionsLowered(topic: string, has: number, wanted: number): HeadraceError {
  return new HeadraceError(
    'partitions-lowered',
    `Topic ${topic} has ${has} partitions, which cannot be lowered to ${wanted}. Ask for ${has} or more.`,
  );
}

export function positionGone(topic: string, { partition, offset }: Position): HeadraceError {
  return new HeadraceError(
    'position-gone',
    `Partition ${partition} of topic ${topic} has no offset ${offset}: retention removed it, or the topic was made again.`,
  );
}

export function fenced(id: string): HeadraceError {
  return new HeadraceError('fenced', `Another writer has taken over ${id}, or its transaction ran out of time.`);
}

export function closed(what = 'log'): HeadraceError {
  return new HeadraceError('closed', `The ${what} is closed.`);
}
