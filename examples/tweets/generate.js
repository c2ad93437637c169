// @ts-check
// Made-up posts in several scripts, as JSON lines: node generate.js --count 10000 > posts.jsonl
import { runIfMain, seededRandom } from '../generator.js';

const HASHTAGS = 10_000;
const USERS = 1_000_000;

/** @type {(words: string, topics: string) => { words: string[], topics: string[] }} */
const language = (words, topics) => ({ words: words.split(' '), topics: topics.split(' ') });

const ENGLISH = language(
  'the a new today just really what so about my our great never again watching thinking morning everyone look finally',
  'football music weather election coffee travel science books cinema gaming photography cycling space jazz art',
);
const OTHERS = [
  language('hoy qué mañana también aquí día todos gracias nuevo más', 'fútbol música montaña'),
  language('сегодня очень новый день просто всем опять утро смотрю хорошо', 'погода музыка футбол'),
  language('今日は とても 新しい 朝 みんな 見ている ありがとう また', '天気 音楽 ラーメン'),
  language('اليوم جدا جديد صباح شكرا الجميع هنا مرة', 'طقس موسيقى رياضة'),
  language('आज बहुत नया सुबह धन्यवाद सब यहाँ फिर', 'मौसम संगीत क्रिकेट'),
  language('σήμερα πολύ νέο πρωί όλοι εδώ ξανά καλά', 'μουσική ταξίδι θέατρο'),
];

/** Three posts in four are in English. Each language has its share of the hashtags, most popular first. */
const LANGUAGES = [ENGLISH, ...OTHERS].map(({ words, topics }) => {
  const ofOthers = HASHTAGS / 25;
  const length = words === ENGLISH.words ? HASHTAGS - OTHERS.length * ofOthers : ofOthers;
  const tags = Array.from(
    { length },
    (_, rank) => `${topics[rank % topics.length]}${Math.floor(rank / topics.length) || ''}`,
  );
  return { words, tags };
});

/** @type {((tag: string) => string)[]} */
const SPELLINGS = [
  (tag) => tag,
  (tag) => tag,
  (tag) => tag.replace(/^./, (first) => first.toUpperCase()),
  (tag) => tag.toUpperCase(),
];
const ENDINGS = ['', '', '', '', '', '.', '.', '!', '?', ' "really"', '\n', ' 🎉'];

/** @param {import('../generator.js').Random} random */
function compose(random) {
  const chosen = random.below(4) > 0 ? 0 : 1 + random.below(OTHERS.length);
  const { words, tags } = /** @type {(typeof LANGUAGES)[number]} */ (LANGUAGES[chosen]);
  // Zipf's law: the hashtag of rank n comes about 1/n as often as the first.
  const rank = () => Math.floor((tags.length + 1) ** random.fraction()) - 1;
  const hashtags = Array.from({ length: random.below(4) }, () => String(tags[rank()]));
  const parts = Array.from({ length: 8 + random.below(10) }, () => random.pick(words));
  for (const tag of hashtags) parts.splice(random.below(parts.length + 1), 0, `#${random.pick(SPELLINGS)(tag)}`);
  return { text: parts.join(' ') + random.pick(ENDINGS), hashtags };
}

/**
 * Beside each line: its time, and the hashtags that went into it, in lower case.
 * @param {import('../generator.js').Schedule} schedule
 * @returns {Generator<{ line: string, time: number, hashtags: string[] }, void>}
 */
export function* generatePosts({ seed, count, start, rate }) {
  const random = seededRandom(seed);
  for (let index = 0; index < count; index++) {
    const time = start + Math.floor((index * 1000) / rate);
    const userid = 1 + random.below(USERS);
    const { text, hashtags } = compose(random);
    const tweetid = `${time}${String(index % 1e6).padStart(6, '0')}`;
    const line = JSON.stringify({ userid, username: `user${userid}`, timestamp: time, tweetid, tweet: text });
    yield { line, time, hashtags };
  }
}

await runIfMain(import.meta.url, generatePosts);
