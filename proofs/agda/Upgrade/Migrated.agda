{-# OPTIONS --safe #-}

open import Prelude
open import Upgrade.Migration using (Migration)

-- `Migrated`, revocable or irrevocable, as in src/upgrade/migrated/crdt.rs. An effect fails where the
-- library refuses it for being of the other stage.
module Upgrade.Migrated (n : ℕ) (M : Migration n) where

open import Data.Bool.Base using (T)
open import Data.Bool.Properties using (T?)
open import Relation.Nullary.Implication using (_→-dec_)
open import Clock n using (Id; Stamp; owner; seq; _#_; sender; idOf)
open import Upgrade.Attempt n
import Crdt
open Crdt using (Agree; agree)
open Migration M

private
  module O = Crdt.Crdt Old
  module N = Crdt.Crdt New

data State : Set where
  unmigrated : O.State → Maybe Attempt → State
  migrated : N.State → State

data Op : Set where
  old : O.Op → Op
  new : N.Op → Op
  -- An irrevocable migration may also begin without a ballot, as it does in version 0.1.0.
  begin begin-unnumbered take-over call-off finish : Op

data Delta : Set where
  old : O.Delta → Delta
  new : N.Delta → Delta
  move : Move → Delta
  finish : Delta

Revocable : Set
Revocable = T is-revocable

frozen : Maybe Attempt → Bool
frozen = maybe′ (stands ∘ status) false

originOf : Stamp → Attempt → Origin
originOf st a = if is-revocable then of-finish st else of-attempt a

effect : Delta → Stamp → State → Maybe State
effect (old d) st (unmigrated s held) = mapMaybe (λ s′ → unmigrated s′ held) (O.effect d st s)
effect (move x) st (unmigrated s held) = just (unmigrated s (act x st held))
effect finish st (unmigrated s (just a)) = mapMaybe migrated (migrate (originOf st a) s)
effect (new d) st (migrated s) = mapMaybe migrated (N.effect d st s)
-- These two were concurrent with the `Finish` that has been applied, and change nothing.
effect (move (take-over _)) _ (migrated s) = provided (T? is-revocable) (just (migrated s))
effect finish _ (migrated s) = provided (¬? (T? is-revocable)) (just (migrated s))
effect _ _ _ = nothing

data _≈_ : State → State → Set where
  unmigrated : ∀ {s t held} → s O.≈ t → unmigrated s held ≈ unmigrated t held
  migrated : ∀ {s t} → s N.≈ t → migrated s ≈ migrated t

data Stage : Set where
  old frozen-at : O.View → Stage
  new : N.View → Stage

eval : O.Query × N.Query → State → Stage
eval (q , _) (unmigrated s held) = (if frozen held then frozen-at else old) (O.eval q s)
eval (_ , q) (migrated s) = new (N.eval q s)

private
  module EO = IsEquivalence O.≈-isEquivalence
  module EN = IsEquivalence N.≈-isEquivalence

  ≈-isEquivalence : IsEquivalence _≈_
  ≈-isEquivalence = record
    { refl = λ { {unmigrated _ _} → unmigrated EO.refl ; {migrated _} → migrated EN.refl }
    ; sym = λ { (unmigrated p) → unmigrated (EO.sym p) ; (migrated p) → migrated (EN.sym p) }
    ; trans = λ { (unmigrated p) (unmigrated q) → unmigrated (EO.trans p q)
                ; (migrated p) (migrated q) → migrated (EN.trans p q) }
    }

  wrapped : {S : Set} {R : S → S → Set} (f : S → State) → (∀ {s t} → R s t → f s ≈ f t) → ∀ x {y s′} →
    (∀ {s} → x ≡ just s → Agree n R (just s) y) → mapMaybe f x ≡ just s′ → Agree n _≈_ (just s′) (mapMaybe f y)
  wrapped _ keeps (just _) agrees refl with agree p ← agrees refl = agree (keeps p)

  unchanged : ∀ {A : Set} (a? : Dec A) {s t s′} → s ≈ t → provided a? (just s) ≡ just s′ →
    Agree n _≈_ (just s′) (provided a? (just t))
  unchanged (yes _) p refl = agree p

  effect-cong : ∀ d st {s t s′} → s ≈ t → effect d st s ≡ just s′ → Agree n _≈_ (just s′) (effect d st t)
  effect-cong (old d) st (unmigrated p) = wrapped _ unmigrated _ (O.effect-cong d st p)
  effect-cong (move _) _ (unmigrated p) refl = agree (unmigrated p)
  effect-cong finish st (unmigrated {held = just a} p) = wrapped _ migrated _ (migrate-cong (originOf st a) p)
  effect-cong (new d) st (migrated p) = wrapped _ migrated _ (N.effect-cong d st p)
  effect-cong (move (take-over _)) _ (migrated p) = unchanged (T? is-revocable) (migrated p)
  effect-cong finish _ (migrated p) = unchanged (¬? (T? is-revocable)) (migrated p)
  effect-cong finish _ (unmigrated {held = nothing} _) ()
  effect-cong (new _) _ (unmigrated _) ()
  effect-cong (old _) _ (migrated _) ()
  effect-cong (move (begin _)) _ (migrated _) ()
  effect-cong (move call-off) _ (migrated _) ()

  _≟Id_ : DecidableEquality Id
  i ≟Id j = map′ (λ (p , q) → cong₂ _#_ p q) (λ eq → cong owner eq , cong seq eq)
    (owner i ≟Fin owner j ×-dec seq i ≟ℕ seq j)

-- `stable st i` is whether the author of the message with the stamp `st` finds `i` to be stable.
module WithTest (stable : Stamp → Id → Bool) where
  Own MayTakeOver MayCallOff MayFinish : Stamp → Attempt → Set
  Own st a = owner (source a) ≡ sender st
  MayTakeOver st a = Revocable × Stands a × ¬ Own st a
  MayCallOff st a = Revocable × Stands a × Own st a × (T (is-takeover (status a)) → T (stable st (source a)))
  MayFinish st a = Stands a × (Revocable → Own st a) × T (stable st (source a)) × source a ≢ idOf st

  own? : ∀ st a → Dec (Own st a)
  own? st a = owner (source a) ≟Fin sender st

  may-take-over? : ∀ st a → Dec (MayTakeOver st a)
  may-take-over? st a = T? _ ×-dec T? _ ×-dec ¬? (own? st a)

  may-call-off? : ∀ st a → Dec (MayCallOff st a)
  may-call-off? st a = T? _ ×-dec T? _ ×-dec own? st a ×-dec (T? _ →-dec T? _)

  may-finish? : ∀ st a → Dec (MayFinish st a)
  may-finish? st a = T? _ ×-dec (T? _ →-dec own? st a) ×-dec T? _ ×-dec ¬? (source a ≟Id idOf st)

  thawed? : ∀ held → Dec (¬ T (frozen held))
  thawed? held = ¬? (T? (frozen held))

  prepare : Op → Stamp → State → Maybe Delta
  prepare (old o) st (unmigrated s held) = provided (thawed? held) (mapMaybe old (O.prepare o st s))
  prepare begin _ (unmigrated _ held) = provided (thawed? held) (just (move (begin (nextBallot held))))
  prepare begin-unnumbered _ (unmigrated _ held) =
    provided (¬? (T? is-revocable) ×-dec thawed? held) (just (move (begin 0)))
  prepare take-over st (unmigrated _ (just a)) =
    provided (may-take-over? st a) (just (move (take-over (suc (ballot a)))))
  prepare call-off st (unmigrated _ (just a)) = provided (may-call-off? st a) (just (move call-off))
  prepare finish st (unmigrated s (just a)) =
    provided (may-finish? st a) (mapMaybe (λ _ → finish) (migrate (originOf st a) s))
  prepare (new o) st (migrated s) = mapMaybe new (N.prepare o st s)
  prepare _ _ _ = nothing

  crdt : Crdt.Crdt n
  crdt = record
    { State = State ; Op = Op ; Delta = Delta ; Query = O.Query × N.Query ; View = Stage ; _≈_ = _≈_
    ; initial = unmigrated O.initial nothing
    ; prepare = prepare ; effect = effect ; eval = eval
    ; ≈-isEquivalence = ≈-isEquivalence
    ; effect-cong = effect-cong
    ; eval-cong = λ
        { (q , _) (unmigrated {held = held} p) → cong (if frozen held then frozen-at else old) (O.eval-cong q p)
        ; (_ , q) (migrated p) → cong new (N.eval-cong q p) }
    }

-- What a message holds for the old type, for the new type, and for the attempt.
olds : List Delta → List O.Delta
olds [] = []
olds (old d ∷ ds) = d ∷ olds ds
olds (_ ∷ ds) = olds ds

news : List Delta → List N.Delta
news [] = []
news (new d ∷ ds) = d ∷ news ds
news (_ ∷ ds) = news ds

moves : List Delta → List Move
moves [] = []
moves (move x ∷ ds) = x ∷ moves ds
moves (_ ∷ ds) = moves ds

-- What can be applied before `Finish`.
data Early : Delta → Set where
  old : ∀ {d} → Early (old d)
  move : ∀ {x} → Early (move x)

-- What can be applied after it.
data Late : Delta → Set where
  new : ∀ {d} → Late (new d)
  take-over : ∀ {k} → Revocable → Late (move (take-over k))
  finish : ¬ Revocable → Late finish
