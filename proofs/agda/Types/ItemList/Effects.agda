{-# OPTIONS --safe #-}

open import Prelude
import Crdt

-- What one effect does to a list of CRDTs, and what no effect undoes.
module Types.ItemList.Effects (n : ℕ) (Value : Crdt.Crdt n) where

open import Data.List.Membership.Propositional using (find; lose)
open import Data.List.Membership.Propositional.Properties using (∈-map⁺)
open import Data.List.Relation.Unary.All as All using ()
open import Data.Maybe.Base using (fromMaybe)
open import Data.Nat.Properties using (m≤m⊔n; m≤n⊔m)
open import Bag using (Any-resp-↭; ↭-sym)
open import Clock n using (sender)
open import Lamport n using (Moment; _by_; _≺_; _≟Moment_)
open import Types.Rga n (Maybe Moment) as Rga using (Element; name; elements; latest; inserted; deleted; Valid)
open import Types.Rga.Splice n (Maybe Moment) using (splice-↭)
open import Types.Rga.Properties n (Maybe Moment) as Places using (Distinct)
open import Types.RemoveWins n Value as Cell using (Change; remove; live?)
open import Types.ItemList n Value using (crdt; cells; Items; itemOf; Stands; same-run)
import Types.Product n Rga.crdt cells as Product using (lefts; run-split)
import Crdt.Properties
import Crdt.Run
open Crdt.Crdt crdt using (effect)
open import Crdt.Invariants n crdt using (Keeps; Makes)

removals : Moment → Items → ℕ
removals i (_ , cell) = length (proj₁ (cell i))

Erased : Moment → Items → Set
Erased i s = removals i s ≢ 0

HasPlace : (place item : Moment) → Items → Set
HasPlace a i (s , _) = Any (λ y → name y ≡ a × itemOf y ≡ i) (elements s)

Hidden : (place item : Moment) → Items → Set
Hidden a i s = (∃ λ b → a ≺ b × HasPlace b i s) ⊎ Erased i s

stands⇒not-hidden : ∀ s y → Stands s y → ¬ Hidden (name y) (itemOf y) s
stands⇒not-hidden _ _ (_ , undeleted) (inj₂ erased) = erased undeleted
stands⇒not-hidden _ _ (greatest , _) (inj₁ (_ , less , has)) with _ , p , refl , same ← find has =
  All.lookup greatest p same less

place-effect : ∀ d st s {t} → effect (inj₁ d) st s ≡ just t →
  Valid d st (elements (proj₁ s)) × (Rga.act d st (proj₁ s) , proj₂ s) ≡ t
place-effect d st (s , _) eq
  with _ , applied , refl ← mapMaybe-just⁻ (Crdt.Crdt.effect Rga.crdt d st s) eq
  with valid , refl ← Places.effect⁻ d st s applied = valid , refl

counting : {A : Set} → Change A → ℕ → ℕ
counting (Cell.update _) k = k
counting remove k = suc k

private
  counts : ∀ c st cell {cell′} → Cell.effect c st cell ≡ just cell′ →
    length (proj₁ cell′) ≡ counting c (length (proj₁ cell))
  counts remove _ _ refl = refl
  counts (Cell.update d) st (xs , v) eq with does (live? st xs) | Crdt.Crdt.effect Value d st v | eq
  ... | false | _ | refl = refl
  ... | true | just _ | refl = refl

cell-effect : ∀ i c st s {t} → effect (inj₂ (i , c)) st s ≡ just t → proj₁ s ≡ proj₁ t ×
  ∀ k → removals k t ≡ (if does (i ≟Moment k) then counting c (removals k s) else removals k s)
cell-effect i c st (s , cell) eq with Cell.effect c st (cell i) in applied | eq
... | just new | refl = refl , each
  where
  each : ∀ k → length (proj₁ (if does (i ≟Moment k) then new else cell k)) ≡
    (if does (i ≟Moment k) then counting c (length (proj₁ (cell k))) else length (proj₁ (cell k)))
  each k with i ≟Moment k
  ... | yes refl = counts c st (cell i) applied
  ... | no _ = refl

place-stays : ∀ {a i} st d → Keeps (HasPlace a i) st d
place-stays st (inj₂ (j , c)) s eq has with refl ← proj₁ (cell-effect j c st s eq) = has
place-stays st (inj₁ d) s eq has with d | place-effect d st s eq
... | inserted anchor _ _ | (anchored , _) , refl = Any-resp-↭ (↭-sym (splice-↭ anchor _ _ anchored)) (there has)
... | deleted _ | _ , refl = let _ , p , same = find has in lose (∈-map⁺ _ p) same

time-stays : ∀ t st d → Keeps (λ s → t ≤ latest (proj₁ s)) st d
time-stays _ st (inj₂ (j , c)) s eq early with refl ← proj₁ (cell-effect j c st s eq) = early
time-stays _ st (inj₁ d) s eq early with _ , refl ← place-effect d st s eq = ≤-trans early (m≤n⊔m (Rga.timeOf d) _)

erased-stays : ∀ i st d → Keeps (Erased i) st d
erased-stays _ st (inj₁ d) s eq erased with _ , refl ← place-effect d st s eq = erased
erased-stays i st (inj₂ (j , c)) s eq erased =
  never-less (does (j ≟Moment i)) c ∘ trans (sym (proj₂ (cell-effect j c st s eq) i))
  where
  never-less : ∀ b (c : Change (Crdt.Crdt.Delta Value)) → (if b then counting c (removals i s) else removals i s) ≢ 0
  never-less false _ = erased
  never-less true (Cell.update _) = erased
  never-less true remove ()

hidden-stays : ∀ {a i} st d → Keeps (Hidden a i) st d
hidden-stays st d s eq (inj₁ (b , less , has)) = inj₁ (b , less , place-stays st d s eq has)
hidden-stays {i = i} st d s eq (inj₂ erased) = inj₂ (erased-stays i st d s eq erased)

makes-place : ∀ st anchor t moved → let a = t by sender st in
  Makes (HasPlace a (fromMaybe a moved)) st (inj₁ (inserted anchor t moved))
makes-place st anchor t moved s eq with (anchored , _) , refl ← place-effect (inserted anchor t moved) st s eq =
  Any-resp-↭ (↭-sym (splice-↭ anchor _ _ anchored)) (here (refl , refl))

makes-time : ∀ st anchor t moved → Makes (λ s → t ≤ latest (proj₁ s)) st (inj₁ (inserted anchor t moved))
makes-time st anchor t moved s eq with _ , refl ← place-effect (inserted anchor t moved) st s eq = m≤m⊔n t _

makes-erased : ∀ st i → Makes (Erased i) st (inj₂ (i , remove))
makes-erased st i s eq with i ≟Moment i | proj₂ (cell-effect i remove st s eq) i
... | yes _ | more = λ none → case trans (sym more) none of λ ()
... | no differ | _ = ⊥-elim (differ refl)

one-item-per-place : ∀ body H {s a i i′} → Crdt.Run.run n crdt body H ≡ just s →
  HasPlace a i s → HasPlace a i′ s → i ≡ i′
one-item-per-place body H {s} {a} {i} {i′} ran = unique (elements (proj₁ s))
  (Places.distinct (Places.arises⇒sound (Crdt.Properties.run⇒arises n Rga.crdt (Product.lefts ∘ body) H
    (proj₁ (Product.run-split body H (trans (same-run body H) ran))))))
  where
  unique : ∀ ys → Distinct ys →
    Any (λ y → name y ≡ a × itemOf y ≡ i) ys → Any (λ y → name y ≡ a × itemOf y ≡ i′) ys → i ≡ i′
  unique _ _ (here (_ , p)) (here (_ , q)) = trans (sym p) q
  unique (_ ∷ ys) (_ , rest) (there p) (there q) = unique ys rest p q
  unique _ (new , _) (here (eq , _)) (there q) =
    let _ , j , same , _ = find q in ⊥-elim (new (lose j (trans same (sym eq))))
  unique _ (new , _) (there p) (here (eq , _)) =
    let _ , j , same , _ = find p in ⊥-elim (new (lose j (trans same (sym eq))))
