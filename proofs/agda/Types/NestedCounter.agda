{-# OPTIONS --safe #-}

open import Prelude

-- The counter that can be removed. For each author it keeps a running total, and how much of that
-- was removed. Messages are numbered from 1 here, as in the library.
module Types.NestedCounter (n : ℕ) where

open import Data.Integer.Base using (ℤ; 0ℤ; _-_) renaming (_+_ to _+ℤ_)
open import Data.Nat.Base using (pred)
open import Data.Vec.Base using (zipWith; toList) renaming (map to mapVec)
open import Slots
open import Clock n
open import Removable n

-- An author's running total after its message with this number.
record Mark : Set where
  constructor mark
  field
    number : ℕ
    total : ℤ
open Mark public

record Share : Set where
  constructor share
  field
    removed latest : Mark
open Share public

record Addition : Set where
  constructor addition
  field
    amount : ℤ
    before : Mark
open Addition public

numberOf : Stamp → ℕ
numberOf = suc ∘ seq ∘ idOf

freshAt : ℕ → Mark
freshAt k = mark (pred k) 0ℤ

reachedBy : Addition → ℕ → Mark
reachedBy d k = mark k (total (before d) +ℤ amount d)

add : Addition → ℕ → Maybe Share → Maybe Share
add d k (just held) = just (share (removed held) (reachedBy d k))
add d k nothing =
  just (share (if does (number (before d) <? k) then before d else freshAt k) (reachedBy d k))

newer : Mark → Mark → Mark
newer new old = if does (number old <? number new) then new else old

takeUpTo : Maybe Mark → Maybe Share → Maybe Share
takeUpTo _ nothing = nothing
takeUpTo nothing held = held
takeUpTo (just m) (just (share old last)) =
  if does (number m <? number last) then just (share (newer m old) last) else nothing

worth : Maybe Share → ℤ
worth nothing = 0ℤ
worth (just held) = total (latest held) - total (removed held)

planAddition : ℤ → ℕ → Maybe Share → Addition
planAddition x k = addition x ∘ maybe′ latest (freshAt k)

removable : Removable
removable = record
  { State = Slots Share n ; Op = ℤ ; Delta = Addition ; Removal = Slots Mark n ; View = ℤ
  ; initial = replicate nothing
  ; plan = λ x st s → planAddition x (numberOf st) (lookup s (sender st))
  ; act = λ d st → updateAt (sender st) (add d (numberOf st))
  ; planRemoval = mapVec (mapMaybe latest)
  ; remove = λ marks _ → zipWith takeUpTo marks
  ; vacant = allEmpty
  ; eval = foldr _+ℤ_ 0ℤ ∘ toList ∘ mapVec worth
  }
