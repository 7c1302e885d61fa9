{-# OPTIONS --safe #-}

open import Prelude

-- RGA is well behaved, and an edit does to its author's list what it says.
module Types.Rga.Properties (n : ℕ) (V : Set) where

open import Data.List.Base using (take; drop)
open import Data.List.Relation.Unary.All as All using ()
open import Data.List.Relation.Unary.All.Properties using (map⁺)
open import Data.Nat.Properties using (m≤m⊔n; m≤n⊔m; <⇒≱)
open import Data.List.Relation.Binary.Permutation.Propositional as Permutation using ()
open import Bag
open import Clock n
open import Lamport n
open import Types.Rga n V
open import Types.Rga.Splice n V
import Crdt
open Crdt.Crdt crdt using (effect; Arises; at-start; by-effect)
open import Crdt.Run n crdt
open import Crdt.Properties n crdt

private variable
  a : Moment
  xs ys : List Element
  s s′ : Sequence

effect⁺ : ∀ d st s → Valid d st (elements s) → effect d st s ≡ just (act d st s)
effect⁺ d st s = provided⁺ (valid? d st (elements s))

effect⁻ : ∀ d st s → effect d st s ≡ just s′ → Valid d st (elements s) × act d st s ≡ s′
effect⁻ d st s eq with valid , refl ← provided⁻ (valid? d st (elements s)) eq = valid , refl

named-stays : ∀ d st xs → Valid d st xs → Named a xs → Named a (edit d st xs)
named-stays (inserted anchor _ _) _ xs (anchored , _) p =
  Any-resp-↭ (↭-sym (splice-↭ anchor _ xs anchored)) (there p)
named-stays (deleted b) st xs _ = from (named-mark b (idOf st) xs)

foreign-name-not-made : ∀ d st xs → Valid d st xs → replica a ≢ sender st →
  Named a (edit d st xs) → Named a xs
foreign-name-not-made (inserted anchor _ _) _ xs (anchored , _) differ p
  with Any-resp-↭ (splice-↭ anchor _ xs anchored) p
... | here refl = ⊥-elim (differ refl)
... | there q = q
foreign-name-not-made (deleted b) st xs _ _ = to (named-mark b (idOf st) xs)

valid-stays : ∀ d d′ {a b} xs → sender b ≢ sender a →
  Valid d a xs → Valid d′ b xs → Valid d′ b (edit d a xs)
valid-stays d (inserted nothing _ _) xs differ v (_ , new) =
  tt , new ∘ foreign-name-not-made d _ xs v differ
valid-stays d (inserted (just _) _ _) xs differ v (anchored , new) =
  named-stays d _ xs v anchored , new ∘ foreign-name-not-made d _ xs v differ
valid-stays d (deleted _) xs _ v = named-stays d _ xs v

-- An anchor or a target is in the list and a new id is not, so neither edit refers to the other.
valid-edits-commute : ∀ d d′ {a b} xs → sender a ≢ sender b → Valid d a xs → Valid d′ b xs →
  edit d′ b (edit d a xs) ≡ edit d a (edit d′ b xs)
valid-edits-commute (inserted a? t u) (inserted b? t′ v) {a} {b} xs differ
  (has-a , new-a) (has-b , new-b) =
  splice-swap a? b? (newElement (t by sender a) u) (newElement (t′ by sender b) v)
    (differ ∘ cong replica) (λ { refl → new-a has-b }) (λ { refl → new-b has-a }) xs
valid-edits-commute (inserted anchor t v) (deleted target) {a} xs _ (_ , new) has =
  mark-splice-swap target _ anchor (newElement (t by sender a) v) (λ { refl → new has }) xs
valid-edits-commute (deleted target) (inserted anchor t v) {b = b} xs _ has (_ , new) =
  sym (mark-splice-swap target _ anchor (newElement (t by sender b) v) (λ { refl → new has }) xs)
valid-edits-commute (deleted x) (deleted y) xs differ _ _ = mark-swap x y differ xs

deltas-commute : DeltasCommute
deltas-commute {a} {b} apart s d d′ ea eb
  with va , refl ← effect⁻ d a s ea | vb , refl ← effect⁻ d′ b s eb
  = subst₂ (Crdt.Agree n _≡_)
      (sym (effect⁺ d′ b (act d a s) (valid-stays d d′ _ (senders-differ apart ∘ sym) va vb)))
      (sym (effect⁺ d a (act d′ b s) (valid-stays d′ d _ (senders-differ apart) vb va)))
      (Crdt.agree (cong₂ sequence (⊔-swap (timeOf d) (timeOf d′) (latest s))
        (valid-edits-commute d d′ _ (senders-differ apart) va vb)))

Distinct : List Element → Set
Distinct [] = ⊤
Distinct (x ∷ xs) = ¬ Named (name x) xs × Distinct xs

NoLaterThan : ℕ → Element → Set
NoLaterThan t y = time (name y) ≤ t × time (rank y) ≤ t

record Sound (s : Sequence) : Set where
  constructor sound
  field
    distinct : Distinct (elements s)
    bounded : All (NoLaterThan (latest s)) (elements s)
open Sound public

private
  distinct-↭ : xs ↭ ys → Distinct xs → Distinct ys
  distinct-↭ Permutation.refl d = d
  distinct-↭ (Permutation.trans p q) = distinct-↭ q ∘ distinct-↭ p
  distinct-↭ (prep _ p) (new , d) = new ∘ Any-resp-↭ (↭-sym p) , distinct-↭ p d
  distinct-↭ (swap _ _ p) (new-x , new-y , d) =
    (λ { (here eq) → new-x (here (sym eq)) ; (there i) → new-y (Any-resp-↭ (↭-sym p) i) }) ,
    new-x ∘ there ∘ Any-resp-↭ (↭-sym p) , distinct-↭ p d

  distinct-mark : ∀ b i xs → Distinct xs → Distinct (map (mark b i) xs)
  distinct-mark _ _ [] _ = tt
  distinct-mark b i (_ ∷ xs) (new , d) = new ∘ to (named-mark b i xs) , distinct-mark b i xs d

effect-keeps-sound : ∀ d st s → effect d st s ≡ just s′ → Sound s → Sound s′
effect-keeps-sound d st s eq (sound unique old) with d | effect⁻ d st s eq
... | inserted anchor t _ | (anchored , new) , refl =
  let moved = ↭-sym (splice-↭ anchor _ (elements s) anchored)
      raise = λ {u} (p : u ≤ latest s) → ≤-trans p (m≤n⊔m t (latest s))
  in sound (distinct-↭ moved (new , unique))
    (All-resp-↭ moved ((m≤m⊔n t _ , m≤m⊔n t _) ∷ All.map (λ (p , q) → raise p , raise q) old))
... | deleted b | _ , refl = sound (distinct-mark b _ _ unique) (map⁺ old)

arises⇒sound : Arises s → Sound s
arises⇒sound at-start = sound tt []
arises⇒sound (by-effect {s} d st p eq) = effect-keeps-sound d st s eq (arises⇒sound p)

visible⇒named : ∀ p xs → visibleAt p xs ≡ just a → Named a xs
visible⇒named p (element _ _ _ (just _) ∷ xs) eq = there (visible⇒named p xs eq)
visible⇒named zero (element _ _ _ nothing ∷ _) refl = here refl
visible⇒named (suc p) (element _ _ _ nothing ∷ xs) eq = there (visible⇒named p xs eq)

named-no-later : ∀ {t} → All (NoLaterThan t) xs → Named a xs → time a ≤ t
named-no-later ((p , _) ∷ _) (here refl) = p
named-no-later (_ ∷ ps) (there i) = named-no-later ps i

next-time-unused : ∀ {t} r → All (NoLaterThan t) xs → ¬ Named (suc t by r) xs
next-time-unused _ ((p , _) ∷ _) (here refl) = <-irrefl refl p
next-time-unused r (_ ∷ ps) (there i) = next-time-unused r ps i

planned⇒valid : ∀ o st s {d} → Sound s → plan o s ≡ just d → Valid d st (elements s)
planned⇒valid (insert zero _) st _ ok refl = tt , next-time-unused (sender st) (bounded ok)
planned⇒valid (insert (suc p) _) st s ok eq
  with _ , found , refl ← mapMaybe-just⁻ (visibleAt p (elements s)) eq
  = visible⇒named p _ found , next-time-unused (sender st) (bounded ok)
planned⇒valid (delete p) _ s _ eq
  with _ , found , refl ← mapMaybe-just⁻ (visibleAt p (elements s)) eq
  = visible⇒named p _ found

well-behaved : WellBehaved
well-behaved = record
  { property3 = λ o st {s} {d} p eq → _ , effect⁺ d st s (planned⇒valid o st s (arises⇒sound p) eq)
  ; property4 = deltas-commute⇒property4 deltas-commute
  }

-- What an edit means for a plain list.
perform : Edit → List V → List V
perform (insert p v) vs = take p vs ++ v ∷ drop p vs
perform (delete p) vs = take p vs ++ drop (suc p) vs

private
  newest-first : ∀ {t} r v xs → All (NoLaterThan t) xs →
    read (place (newElement (suc t by r) v) xs) ≡ v ∷ read xs
  newest-first _ _ [] _ = refl
  newest-first {t} r v (y ∷ ys) ((_ , p) ∷ _) =
    cong read (place-stops (newElement (suc t by r) v) y ys λ q → <⇒≱ (≺⇒time≤ q) p)

  other-name : ∀ p y ys → ¬ Named (name y) ys → visibleAt p ys ≡ just a → name y ≢ a
  other-name p _ ys new found refl = new (visible⇒named p ys found)

  inserts : ∀ {t} r v p xs → Distinct xs → All (NoLaterThan t) xs → visibleAt p xs ≡ just a →
    read (placeAfter a (newElement (suc t by r) v) xs) ≡ perform (insert (suc p) v) (read xs)
  inserts r v p (y@(element _ _ _ (just _)) ∷ ys) (new , d) (_ ∷ old) found = trans
    (cong read (placeAfter-passes _ y ys (other-name p y ys new found)))
    (inserts r v p ys d old found)
  inserts r v zero (y@(element _ _ w nothing) ∷ ys) _ (_ ∷ old) refl =
    trans (cong read (placeAfter-found _ y ys refl)) (cong (w ∷_) (newest-first r v ys old))
  inserts r v (suc p) (y@(element _ _ w nothing) ∷ ys) (new , d) (_ ∷ old) found = trans
    (cong read (placeAfter-passes _ y ys (other-name p y ys new found)))
    (cong (w ∷_) (inserts r v p ys d old found))

  untouched : ∀ i xs → ¬ Named a xs → map (mark a i) xs ≡ xs
  untouched _ [] _ = refl
  untouched i (y ∷ ys) absent =
    cong₂ _∷_ (mark-misses i y (absent ∘ here)) (untouched i ys (absent ∘ there))

  deletes : ∀ i p xs → Distinct xs → visibleAt p xs ≡ just a →
    read (map (mark a i) xs) ≡ perform (delete p) (read xs)
  deletes {a} i p (y@(element _ _ _ (just _)) ∷ ys) (new , d) found = trans
    (cong (λ z → read (z ∷ map (mark a i) ys)) (mark-misses i y (other-name p y ys new found)))
    (deletes i p ys d found)
  deletes i zero (y@(element _ _ _ nothing) ∷ ys) (new , _) refl =
    cong read (cong₂ _∷_ (mark-hits i y refl) (untouched i ys new))
  deletes {a} i (suc p) (y@(element _ _ w nothing) ∷ ys) (new , d) found = trans
    (cong (λ z → read (z ∷ map (mark a i) ys)) (mark-misses i y (other-name p y ys new found)))
    (cong (w ∷_) (deletes i p ys d found))

edit-reads-as-on-plain-list : ∀ o st s {d} → Sound s → plan o s ≡ just d →
  read (edit d st (elements s)) ≡ perform o (read (elements s))
edit-reads-as-on-plain-list (insert zero v) st s ok refl = newest-first (sender st) v _ (bounded ok)
edit-reads-as-on-plain-list (insert (suc p) v) st s ok eq
  with _ , found , refl ← mapMaybe-just⁻ (visibleAt p (elements s)) eq
  = inserts (sender st) v p _ (distinct ok) (bounded ok) found
edit-reads-as-on-plain-list (delete p) st s ok eq
  with _ , found , refl ← mapMaybe-just⁻ (visibleAt p (elements s)) eq
  = deletes (idOf st) p _ (distinct ok) found
