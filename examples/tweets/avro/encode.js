// @ts-check
// Makes an Avro container file of generated posts: node generate.js | node avro/encode.js > posts.avro
import { createInterface } from 'node:readline';
import { pipeline } from 'node:stream/promises';
import avro from 'avsc';

const TYPES = { userid: 'long', username: 'string', timestamp: 'long', tweetid: 'string', tweet: 'string' };
const fields = Object.entries(TYPES).map(([name, type]) => ({ name, type }));

async function* posts() {
  for await (const line of createInterface(process.stdin)) yield JSON.parse(line);
}

const encoder = new avro.streams.BlockEncoder({ type: 'record', name: 'Post', fields }, { codec: 'deflate' });
await pipeline(posts, encoder, process.stdout);
