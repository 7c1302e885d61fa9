{-# OPTIONS --safe #-}

open import Prelude
import Crdt
import Crdt.Run

-- The list of CRDTs is well behaved if its value is. An item stands once, at its greatest place and
-- with all its updates, unless it was deleted.
module Types.ItemList.Properties (n : ℕ) (Value : Crdt.Crdt n) (laws : Crdt.Run.WellBehaved n Value) where

open import Data.List.Membership.Propositional using (find; lose)
open import Data.List.Membership.Propositional.Properties using (∈-map⁺; ∈-map⁻)
open import Data.List.Relation.Unary.All as All using ()
open import Relation.Nullary.Decidable using (dec-true)
open import Bag using (Any-resp-↭; ↭-sym)
open import Clock n using (Stamp; sender)
open import Lamport n using (Moment; _by_; _≺_; _≺?_; _≟Moment_; ≺-connex; ≺-irrefl; ≺-trans)
open import History n using (Message; History; stamp; author; id)
open import Execution n using (Reachable)
open import Types.Rga n (Maybe Moment) as Rga using (Element; name; value; elements; inserted; deleted)
open import Types.Rga.Splice n (Maybe Moment) using (splice-↭)
open import Types.Rga.Properties n (Maybe Moment) as Places using (Distinct)
open import Types.ItemList n Value
open import Types.RemoveWins.Message n Value using (removes; lastStretch)
import Crdt.Properties
import Types.RemoveWins
import Types.Keyed n _≟Moment_ (Types.RemoveWins.crdt n Value) as Keyed
import Types.Product n Rga.crdt cells as Product
import Types.RemoveWins.Properties n Value laws as Cell
open Crdt.Run n crdt using (Bodies; run; WellBehaved)

well-behaved : WellBehaved
well-behaved =
  well-behaved-as-parts (Product.well-behaved Places.well-behaved (Keyed.well-behaved Cell.well-behaved))

Once : List Moment → Set
Once [] = ⊤
Once (i ∷ is) = i ∉ is × Once is

greatest-of : ∀ y places →
  ∃ λ top → top ∈ y ∷ places × itemOf top ≡ itemOf y × Greatest places top
greatest-of y [] = y , here refl , refl , []
greatest-of y (z ∷ places) with top , i , same , above ← greatest-of y places
  with itemOf z ≟Moment itemOf top ×-dec name top ≺? name z
... | yes (eq , less) = z , there (here refl) , trans eq same ,
  (λ _ → ≺-irrefl) ∷ All.map (λ below eq′ → below (trans eq′ eq) ∘ ≺-trans less) above
... | no not-beaten =
  top , ∷-⊆ (here refl) (there ∘ there) i , same , (λ eq less → not-beaten (eq , less)) ∷ above

private
  open Crdt.Crdt Rga.crdt using (effect; effects)
  open Crdt.Properties n Rga.crdt using (run⇒arises; effects-preserve)

  Holds : Moment → Maybe Moment → Rga.Sequence → Set
  Holds a item s = Any (λ y → name y ≡ a × value y ≡ item) (elements s)

  holds-stays : ∀ {a item} d st {s t} → effect d st s ≡ just t → Holds a item s → Holds a item t
  holds-stays d st {s} eq with d | Places.effect⁻ d st s eq
  ... | inserted anchor _ _ | (anchored , _) , refl = Any-resp-↭ (↭-sym (splice-↭ anchor _ _ anchored)) ∘ there
  ... | deleted _ | _ , refl = λ p → let _ , i , same = find p in lose (∈-map⁺ _ i) same

  all-stay : ∀ {a item} ds st {s t} → effects ds st s ≡ just t → Holds a item s → Holds a item t
  all-stay {a} {item} ds st = effects-preserve (Holds a item) (λ d → holds-stays d st) ds

  effects-place : ∀ {anchor t item} ds st {s s′} → inserted anchor t item ∈ ds → effects ds st s ≡ just s′ →
    Holds (t by sender st) item s′
  effects-place (d ∷ ds) st {s} i eq with _ , first , rest ← >>=-just⁻ (effect d st s) eq with i
  ... | there j = effects-place ds st j rest
  ... | here refl with (anchored , _) , refl ← Places.effect⁻ d st s first =
    all-stay ds st rest (Any-resp-↭ (↭-sym (splice-↭ _ _ _ anchored)) (here (refl , refl)))

  run-places : ∀ body H {m anchor t item s} → m ∈ H → inserted anchor t item ∈ body m →
    Crdt.Run.run n Rga.crdt body H ≡ just s → Holds (t by author m) item s
  run-places body (x ∷ H) i j eq with _ , ran , last ← >>=-just⁻ (Crdt.Run.run n Rga.crdt body H) eq with i
  ... | here refl = effects-place (body x) (stamp x) j last
  ... | there k = all-stay (body x) (stamp x) last (run-places body H k j ran)

  once : {P : Element → Set} (P? : ∀ y → Dec (P y)) → ∀ {places} → (∀ {y} → P y → Greatest places y) →
    ∀ ys → ys ⊆ places → Distinct ys → Once (map itemOf (filter P? ys))
  once _ _ [] _ _ = tt
  once P? greatest (y ∷ ys) sub (new , rest) with P? y
  ... | no _ = once P? greatest ys (sub ∘ there) rest
  ... | yes stands = twice , once P? greatest ys (sub ∘ there) rest
    where
    twice : itemOf y ∉ map itemOf (filter P? ys)
    twice i = let z , j , same = ∈-map⁻ itemOf i ; k , other = ∈-filter⁻ P? j in
      new (lose k (≺-connex (All.lookup (greatest other) (sub (here refl)) same)
        (All.lookup (greatest stands) (sub (there k)) (sym same))))

module _ (body : Bodies) where
  changesOf : Moment → Message → List (Types.RemoveWins.Change n Value (Crdt.Crdt.Delta Value))
  changesOf i = Keyed.under i ∘ Product.rights ∘ body

  Deleted : History → Moment → Set
  Deleted H i = ∃ λ m → m ∈ H × removes (changesOf i m) ≡ true

  -- A message of H made the place a for the item i, by inserting or by moving it.
  data Placed (H : History) : (a i : Moment) → Set where
    placed : ∀ {m anchor t item} → m ∈ H → inserted anchor t item ∈ Product.lefts (body m) →
      Placed H (t by author m) (itemOf (Rga.newElement (t by author m) item))

  module _ (H : History) {s : Items} (ran : run body H ≡ just s) where
    private
      split = Product.run-split body H (trans (same-run body H) ran)

      removers : ∀ i {j} → _
      removers i {j} = Cell.removers-are (changesOf i) H
        (Keyed.run-split i (Product.rights ∘ body) H (proj₂ split)) {j}

      has-place : ∀ {a i} → Placed H a i → ∃ λ y → y ∈ elements (proj₁ s) × name y ≡ a × itemOf y ≡ i
      has-place (placed p q)
        with y , i , refl , refl ← find (run-places (Product.lefts ∘ body) H p q (proj₁ split)) =
        y , i , refl , refl

    stands-once : Once (items s)
    stands-once = once (stands? s) proj₁ (elements (proj₁ s)) (λ i → i)
      (Places.distinct (Places.arises⇒sound (run⇒arises (Product.lefts ∘ body) H (proj₁ split))))

    greatest-move-wins : ∀ {y a} → y ∈ standing s → Placed H a (itemOf y) → ¬ name y ≺ a
    greatest-move-wins {y} i made = let z , j , named , same = has-place made in
      All.lookup (proj₁ (proj₂ (∈-filter⁻ (stands? s) {xs = elements (proj₁ s)} i))) j same
        ∘ subst (name y ≺_) (sym named)

    deletion-wins : ∀ {i} → Deleted H i → i ∉ items s
    deletion-wins {i} (m , p , removal) listed = let y , j , same = ∈-map⁻ itemOf {xs = standing s} listed in
      empty (proj₂ (proj₂ (∈-filter⁻ (stands? s) {xs = elements (proj₁ s)} j)))
        (from (removers (itemOf y)) (subst (λ k → ∃ λ r → r ∈ H × removes (changesOf k r) ≡ true × id m ≡ id r)
          same (m , p , removal , refl)))
      where
      empty : {A : Set} {x : A} {xs : List A} → length xs ≡ 0 → x ∉ xs
      empty {xs = []} _ ()

    undeleted-stands : ∀ {a i} → Placed H a i → ¬ Deleted H i → i ∈ items s
    undeleted-stands {i = i} made kept =
      let y , j , _ , item = has-place made
          top , k , same , above = greatest-of y (elements (proj₁ s))
      in subst (_∈ items s) (trans same item) (∈-map⁺ itemOf (∈-filter⁺ (stands? s) (∷-⊆ j (λ l → l) k)
        (above , none λ l → let m , p , removal , _ = to (removers (itemOf top)) l in
          kept (subst (Deleted H) (trans same item) (m , p , removal)))))
      where
      none : {A : Set} {xs : List A} → (∀ {x} → x ∉ xs) → length xs ≡ 0
      none {xs = []} _ = refl
      none {xs = _ ∷ _} absent = ⊥-elim (absent (here refl))

    -- With no deletion, the last stretch of a message is all of its updates.
    updates-reach-item : ∀ {e i} → Reachable e H → ¬ Deleted H i →
      Crdt.Run.run n Value (lastStretch ∘ changesOf i) H ≡ just (proj₂ (proj₂ s i))
    updates-reach-item {i = i} h kept = trans
      (Cell.run-cong H λ {x} _ → cong (if_then lastStretch (changesOf i x) else [])
        (sym (dec-true (Cell.sees? (changesOf i) H x) (All.tabulate λ p removal → ⊥-elim (kept (_ , p , removal))))))
      (Cell.holds-updates-that-saw-every-removal (changesOf i) h
        (Keyed.run-split i (Product.rights ∘ body) H (proj₂ split)))
