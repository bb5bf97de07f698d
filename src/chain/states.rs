//! The states found so far, each numbered in the order in which it was found.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use hashbrown::HashTable;

/// A state is a row of whole numbers. Most are small, so they are packed seven bits to the byte.
#[derive(Clone, Default)]
pub struct StateTable {
    bytes: Vec<u8>,
    /// Where each state's bytes end.
    ends: Vec<u32>,
    numbers: HashTable<u32>,
}

const MORE_BYTES: u8 = 0x80;

fn packed<'a>(bytes: &'a [u8], ends: &[u32], number: u32) -> &'a [u8] {
    let start = number.checked_sub(1).map_or(0, |before| ends[before as usize]);
    &bytes[start as usize..ends[number as usize] as usize]
}

#[inline]
fn pack(state: &[i64], bytes: &mut Vec<u8>) {
    // The sign goes into the lowest bit, so that small negative numbers are short too.
    let unsigned = state.iter().map(|word| ((word << 1) ^ (word >> 63)) as u64);
    if unsigned.clone().fold(0, |all, word| all | word) < u64::from(MORE_BYTES) {
        return bytes.extend(unsigned.map(|word| word as u8));
    }
    for mut word in unsigned {
        while word >= u64::from(MORE_BYTES) {
            bytes.push(word as u8 | MORE_BYTES);
            word >>= 7;
        }
        bytes.push(word as u8);
    }
}

#[inline]
fn hash_of(key: &[u8]) -> u64 {
    FixedState::default().hash_one(key)
}

impl StateTable {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn memory(&self) -> usize {
        self.bytes.len() + 4 * self.ends.len() + 5 * self.numbers.capacity()
    }

    /// The number of a state, which is added if it is new.
    pub fn number(&mut self, state: &[i64]) -> u32 {
        let Self { bytes, ends, numbers } = self;
        let start = bytes.len();
        pack(state, bytes);
        let hash = hash_of(&bytes[start..]);
        if let Some(&known) = numbers.find(hash, |known| packed(bytes, ends, *known) == &bytes[start..]) {
            bytes.truncate(start);
            return known;
        }
        let number = ends.len() as u32;
        ends.push(bytes.len() as u32);
        numbers.insert_unique(hash, number, |known| hash_of(packed(bytes, ends, *known)));
        number
    }

    /// The number of a state, if it is known.
    pub fn find(&self, state: &[i64]) -> Option<u32> {
        let mut key = Vec::new();
        pack(state, &mut key);
        self.numbers.find(hash_of(&key), |known| packed(&self.bytes, &self.ends, *known) == key).copied()
    }

    pub fn state(&self, number: u32) -> Vec<i64> {
        let mut words = Vec::new();
        self.read(number, &mut words);
        words
    }

    /// Unpacks a state into `words`.
    pub fn read(&self, number: u32, words: &mut Vec<i64>) {
        words.clear();
        let (mut word, mut shift) = (0u64, 0);
        for byte in packed(&self.bytes, &self.ends, number) {
            word |= u64::from(byte & !MORE_BYTES) << shift;
            shift += 7;
            if byte & MORE_BYTES == 0 {
                words.push((word >> 1) as i64 ^ -((word & 1) as i64));
                (word, shift) = (0, 0);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn states_of_any_size_and_sign_come_back_whole_under_one_number_each() {
        let states: [&[i64]; 7] = [&[], &[0], &[0, 0], &[63, -64], &[64, -65], &[i64::MAX, i64::MIN], &[1, 300, -2]];
        let (mut table, mut words) = (StateTable::default(), Vec::new());
        for (number, state) in (0..).zip(states).chain((0..).zip(states)) {
            assert_eq!(table.number(state), number);
            table.read(number, &mut words);
            assert_eq!(words, state);
        }
        assert_eq!(table.len(), states.len());
    }
}
