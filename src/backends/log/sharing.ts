/** How partitions share out: among a group's members, and within one read. */

/** The partitions of the member at `index`. Shares differ in size by one at most. */
export function shareOf(partitions: number, members: number, index: number): number[] {
  return Array.from({ length: partitions }, (_, partition) => partition).filter((one) => one % members === index);
}

/**
 * A read spends its bytes on partitions in this order. Taking turns instead could starve a partition, when two readers
 * of one topic fall into step.
 */
export function inRandomOrder<T>(items: readonly T[]): T[] {
  return items
    .map((item) => ({ item, rank: Math.random() }))
    .sort((a, b) => a.rank - b.rank)
    .map(({ item }) => item);
}
