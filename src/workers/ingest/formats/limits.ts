/** The limits of formats and packings. docs/formats.md states them. */

const MIB = 1024 * 1024;

/** A page of posts, which becomes a record for each. */
export const MAX_PAGE_BYTES = 16 * MIB;
/** Twice what X gives, whose retweets each repeat a text of the page. */
export const MAX_PAGE_TWEETS = 1000;
/** One block of an Avro container, before and after its codec. */
export const MAX_AVRO_BLOCK_BYTES = 64 * MIB;
export const MAX_AVRO_BLOCK_RECORDS = 4_000_000;
export const MAX_XML_ATTRIBUTES = 256;
/** The records that one step through an XML document may make. */
export const MAX_XML_STEP_BYTES = 64 * MIB;

/** The zstd tool's own limit. */
export const MAX_ZSTD_WINDOW_BYTES = 128 * MIB;
/** A gzip file may be sent with a gzip Content-Encoding on top. */
export const MAX_COMPRESSION_LAYERS = 2;
export const MAX_ARCHIVE_DEPTH = 3;
/** Up to this size, an input may expand by any factor. */
export const FREE_EXPANSION_BYTES = 128 * MIB;
